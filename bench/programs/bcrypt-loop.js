// Prints how many checks a second one bare process does.
const [name, raw, secured, seconds] = process.argv.slice(2);
const library = await import(name);
const matches = library.compareSync;
for (let warmUp = 0; warmUp < 10; warmUp++) matches(raw, secured);
const start = performance.now();
let checks = 0;
while (performance.now() - start < seconds * 1000) checks += Number(matches(raw, secured));
console.log(checks / ((performance.now() - start) / 1000));
