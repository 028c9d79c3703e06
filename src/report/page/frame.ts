import { sha256 } from '../../node/hash.js';
import { packageVersion } from '../../node/version.js';
import { type Content, Html, html } from './html.js';
import type { Section } from './parts.js';
import { SCRIPT } from './script.js';
import { STYLE } from './style.js';

/** The browser loads nothing, and runs no script but ours. */
function policy(): string {
  const script = `'sha256-${sha256([SCRIPT], 'base64')}'`;
  return `default-src 'none'; style-src 'unsafe-inline'; img-src blob: data:; script-src ${script}`;
}

const showSection = ({ title, aside, body, folded }: Section, i: number): Html =>
  html`<details class="section" id="section-${i + 1}" ${!folded && 'open'}>
    <summary>
      <h2>${title}</h2>
      ${aside && html`<span class="aside">${aside}</span>`}
    </summary>
    ${body}
  </details>`;

export function wholePage(title: string, preface: Content, sections: Section[]): string {
  const links = sections.map(
    (section, i) => html`<a href="#section-${i + 1}">${section.title}</a>`,
  );
  const page = html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta http-equiv="Content-Security-Policy" content="${policy()}" />
        <link rel="icon" href="data:," />
        <title>${title}</title>
        ${new Html(`<style>${STYLE}</style>`)}
      </head>
      <body>
        <header>
          <h1>${title}</h1>
          ${preface} ${links.length > 1 && html`<nav>${links}</nav>`}
        </header>
        <main>${sections.map(showSection)}</main>
        <footer>
          Made with is-squared ${packageVersion()}. Logs are natural, and ± gives one standard
          error.
        </footer>
        ${new Html(`<script>${SCRIPT}</script>`)}
      </body>
    </html>`;
  // A name may hold a control character, which XML, and so a saved figure, cannot.
  return `${page.markup.replace(/[^\P{Cc}\t\n\r]/gu, '\ufffd')}\n`;
}
