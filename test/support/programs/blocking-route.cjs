// Preloaded into the service: makes encoding the health check's body a blocking call.
const { stringify } = JSON;
JSON.stringify = (value, ...rest) => {
  if (value?.status === 'up') require('node:fs').existsSync('.');
  return stringify(value, ...rest);
};
