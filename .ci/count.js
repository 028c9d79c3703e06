// Sums up the checks of .ci/run and jest's tests, and fails if any did.
const { existsSync, readFileSync } = require('node:fs');

const [log, report] = process.argv.slice(2);
const lines = readFileSync(log, 'utf8').split('\n');
const jest = existsSync(report) ? JSON.parse(readFileSync(report, 'utf8')) : {};
const failures = lines.filter((line) => line.startsWith('FAILED '));
const passed = lines.filter((line) => line.startsWith('ok ')).length + (jest.numPassedTests ?? 0);
const failed = failures.length + (jest.numFailedTests ?? 0);

failures.forEach((line) => console.log(line));
console.log(
  `${passed} passed, ${failed} failed${jest.numPendingTests ? `, ${jest.numPendingTests} skipped` : ''}`,
);
process.exitCode = failed ? 1 : 0;
