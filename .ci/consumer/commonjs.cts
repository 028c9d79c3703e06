// The same through require(), which is what this import compiles to.
import { estimate, type Result } from 'is-squared';

void estimate('model.yaml', { targetSe: 0.2, threads: 1 }).then((result: Result) => {
  console.log(JSON.stringify(result));
  // @ts-expect-error: the types are not `any`.
  return result.standardError satisfies string;
});
