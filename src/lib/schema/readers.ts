// The build for browsers replaces this file with `readers.browser.ts`.
export { otherShape } from './other-shapes.ts';

export async function loadOtherShapes(): Promise<void> {}
