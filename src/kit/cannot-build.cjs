// Exits with 0 where `npm ci --omit=dev` has left out the build's tools. This file is JavaScript, because no compiler is installed then.
try {
  require.resolve('tsx');
  process.exitCode = 1;
} catch {
  console.log('dist/ is left as it is, since building it needs the development packages: npm ci');
}
