export const COLOURS = {
  ink: '#1c2530',
  muted: '#5b6673',
  line: '#dde2e8',
  prior: '#9aa5b1',
  model: '#1f6fb2',
  pale: '#cfe2f3',
  second: '#c8611a',
  reliable: '#1b7045',
  doubtful: '#8f5b00',
  unreliable: '#b3261e',
};

/** Figures name fonts that every drawing program has. */
export const FONT = 'Helvetica, Arial, sans-serif';

/** Each figure is drawn at both widths, in pixels, so that its text is never shrunk to fit. */
export const WIDTHS = { wide: 840, narrow: 340 };

const { ink, muted, line, model, reliable, doubtful, unreliable } = COLOURS;

export const STYLE = `
body { margin: 0 auto; padding: 40px 20px 64px; max-width: ${WIDTHS.wide}px; background: #fff;
  color: ${ink}; font: 16px/1.55 ${FONT}; overflow-wrap: break-word; }
h1 { margin: 0; font-size: 1.9rem; line-height: 1.2; letter-spacing: -0.01em; }
h2 { display: inline; margin: 0; font-size: 1.35rem; }
h3 { margin: 2rem 0 0.5rem; font-size: 1.05rem; break-after: avoid; }
a { color: ${model}; }
sup { line-height: 0; }
nav { display: flex; flex-wrap: wrap; gap: 2px 20px; margin-top: 12px; font-size: 0.9rem; }
nav a { min-width: 0; text-decoration: none; }
summary { cursor: pointer; }
.section { margin-top: 28px; padding-top: 24px; border-top: 1px solid ${line}; }
.section > summary { margin-bottom: 4px; }
.section > summary::after { content: ''; display: block; clear: both; }
.section > summary::marker { color: ${muted}; }
.aside { float: right; margin: 4px 0 0 12px; color: ${muted}; }
.section details { margin: 10px 0; }
.section details > summary { color: ${model}; font-size: 0.9rem; }
.lead { font-size: 1.12rem; }
.note, figcaption, footer { color: ${muted}; font-size: 0.86rem; }
footer { margin-top: 32px; padding-top: 16px; border-top: 1px solid ${line}; }
.badge { padding: 2px 9px; border-radius: 10px; font-size: 0.78rem; font-weight: bold;
  white-space: nowrap; }
.reliable { color: ${reliable}; background: #e3f4ea; }
.doubtful { color: ${doubtful}; background: #fdf0d5; }
.unreliable { color: ${unreliable}; background: #fce6e4; }
.warnings { padding: 10px 16px 10px 32px; border-left: 3px solid #e0a526; background: #fffaf0;
  font-size: 0.92rem; }
.facts { display: grid; grid-template-columns: repeat(auto-fit, minmax(140px, 1fr)); gap: 12px 16px;
  margin: 16px 0; padding: 14px 16px; border-radius: 6px; background: #f4f6f9; }
dt { color: ${muted}; font-size: 0.78rem; }
dd { margin: 0; font-weight: bold; }
.scroll { margin: 12px 0; overflow-x: auto; }
table { width: 100%; border-collapse: collapse; font-size: 0.88rem;
  font-variant-numeric: tabular-nums; }
th, td { padding: 6px 10px; border-bottom: 1px solid ${line}; text-align: right; }
th { min-width: 4.5em; border-bottom-color: ${ink}; vertical-align: bottom; line-height: 1.25; }
td { white-space: nowrap; }
th:first-child, td:first-child { padding-left: 0; }
.text { text-align: left; white-space: normal; }
td.text:first-child { min-width: 7em; }
pre { padding: 12px 16px; border-radius: 6px; background: #f4f6f9; font-size: 0.8rem;
  overflow-x: auto; }
.methods { font-family: Georgia, 'Times New Roman', serif; font-size: 1.02rem; }
figure { margin: 18px 0; break-inside: avoid; }
figure > svg { display: block; width: 100%; height: auto; }
figure > svg.narrow { display: none; max-width: 460px; }
figcaption { margin-top: 6px; }
figcaption > span { white-space: nowrap; }
button { margin-left: 6px; padding: 1px 8px; border: 1px solid ${line}; border-radius: 4px;
  background: none; color: ${model}; font: inherit; font-size: 0.78rem; cursor: pointer; }
button:hover { border-color: ${model}; }
@media screen and (max-width: 740px) {
  body { padding: 24px 14px 48px; }
  h1 { font-size: 1.5rem; }
  h2 { font-size: 1.2rem; }
  th { white-space: nowrap; }
  .aside { float: none; display: block; margin-left: 0; }
  figure > svg.wide { display: none; }
  figure > svg.narrow { display: block; }
}
@media print {
  body { padding: 0; font-size: 11pt; }
  nav, button { display: none; }
}`;
