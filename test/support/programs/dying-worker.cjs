// Preloaded into the service and its threads: ends any thread that is handed one particular password.
if (!require('node:worker_threads').isMainThread) {
  const { charCodeAt } = String.prototype;
  String.prototype.charCodeAt = function (index) {
    if (String(this).startsWith('end this thread')) process.exit(3);
    return charCodeAt.call(this, index);
  };
}
