/** The page's only script, which saves figures and unfolds a section when its link is used. */
export const SCRIPT = `
function download(blob, name) {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(blob);
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
async function toPng(blob, { width, height }) {
  const image = new Image();
  image.src = URL.createObjectURL(blob);
  await image.decode();
  const scale = Math.min(3, 16000 / height);
  const canvas = document.createElement('canvas');
  canvas.width = scale * width;
  canvas.height = scale * height;
  canvas.getContext('2d').drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  return new Promise((resolve) => canvas.toBlob(resolve));
}
for (const figure of document.querySelectorAll('figure')) {
  const buttons = figure.querySelector('figcaption').appendChild(document.createElement('span'));
  for (const format of ['svg', 'png']) {
    const button = document.createElement('button');
    button.textContent = 'Save ' + format.toUpperCase();
    button.addEventListener('click', async () => {
      const svg = figure.querySelector('svg');
      const blob = new Blob([new XMLSerializer().serializeToString(svg)], { type: 'image/svg+xml' });
      const saved = format === 'svg' ? blob : await toPng(blob, svg.viewBox.baseVal);
      download(saved, figure.dataset.name + '.' + format);
    });
    buttons.append(button);
  }
}
for (const link of document.querySelectorAll('nav a')) {
  link.addEventListener('click', () => (document.querySelector(link.hash).open = true));
}`;
