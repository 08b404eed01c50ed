import { compareSync } from 'bcryptjs';

// Prints how many checks a second one bare process does.
const [raw, secured, seconds] = process.argv.slice(2);
for (let warmUp = 0; warmUp < 10; warmUp++) compareSync(raw, secured);
const start = performance.now();
let checks = 0;
while (performance.now() - start < seconds * 1000) checks += Number(compareSync(raw, secured));
console.log(checks / ((performance.now() - start) / 1000));
