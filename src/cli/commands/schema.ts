import { Argument, type Command } from 'commander';
import { jsonSchema, type SchemaName, schemaNames } from '../../workflows/schemas/index.js';
import { writeJson } from '../../node/files.js';
import { addJsonOption } from '../options.js';
import { print } from '../output.js';

export function define(command: Command): void {
  addJsonOption(command)
    .description('the JSON Schema of model files, results or another kind of file')
    .addArgument(new Argument('<kind>', 'the kind of file').choices(schemaNames))
    .option('--out <file>', 'store it instead of printing it')
    .action((name: SchemaName, flags: { json?: boolean; out?: string }) => {
      const schema = jsonSchema(name);
      const text = JSON.stringify(schema, null, 2);
      if (flags.out !== undefined) writeJson(flags.out, schema);
      print(flags, schema, () => (flags.out === undefined ? text : `Wrote ${flags.out}`));
    });
}
