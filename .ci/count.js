// Sums up the checks of .ci/run and jest's tests, and fails if any did.
const { existsSync, readFileSync } = require('node:fs');

const [log, ...files] = process.argv.slice(2);
const lines = readFileSync(log, 'utf8').split('\n');
const reports = files.filter(existsSync).map((file) => JSON.parse(readFileSync(file, 'utf8')));
const total = (field) => reports.reduce((sum, report) => sum + report[field], 0);
const failures = lines.filter((line) => line.startsWith('FAILED '));
const passed = lines.filter((line) => line.startsWith('ok ')).length + total('numPassedTests');
const failed = failures.length + total('numFailedTests');
const skipped = total('numPendingTests');

failures.forEach((line) => console.log(line));
if (skipped) console.log(`${skipped} skipped`);
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed ? 1 : 0;
