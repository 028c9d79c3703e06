/** Preloaded by peer.js: as the process ends, writes what it used to file descriptor 3. */
const { writeSync } = require('node:fs');
const { isMainThread } = require('node:worker_threads');

// A forked child inherits the preload, and has its IPC channel on that descriptor.
if (isMainThread && !process.send) {
  process.on('exit', () => {
    const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
    const cpuSeconds = (userCPUTime + systemCPUTime) / 1e6;
    writeSync(3, JSON.stringify({ cpuSeconds, peakBytes: 1024 * maxRSS }));
  });
}
