// A user's program, which install-check compiles and runs against the installed package.
import { compare, estimate, report, type Result } from 'is-squared';

const result: Result = await estimate('model.yaml', { targetSe: 0.2, threads: 2 });
const page: string = await report([result, compare([result])]);
if (!page.includes('<svg')) throw new Error('The report has no figure.');
console.log(JSON.stringify(result));

// @ts-expect-error: the types are not `any`.
export const wrong: string = result.standardError;
