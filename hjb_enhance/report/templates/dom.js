// Helpers for all the page's scripts.
const element = (id) => document.getElementById(id);

const createElement = (tag, properties, ...children) => {
  const created = Object.assign(document.createElement(tag), properties);
  created.append(...children);
  return created;
};

const loadImage = (source) =>
  new Promise((resolve, reject) => {
    const image = new Image();
    image.onload = () => resolve(image);
    image.onerror = reject;
    image.src = source;
  });

const sizeOf = (image) => [image.naturalWidth, image.naturalHeight];

// On a keyboard that has no Latin letters, the key in that letter's usual place counts.
const isLetterKey = (event, letter) =>
  /^[a-z]$/i.test(event.key) ? event.key.toUpperCase() === letter : event.code === `Key${letter}`;

const hasModifier = (event) => event.ctrlKey || event.metaKey || event.altKey;
