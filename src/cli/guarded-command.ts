import { Command } from 'commander';
import { withOutputs } from '../node/files.js';

/**
 * A command that refuses to write over its inputs. Its outputs are the options that are declared as
 * `--out <file>`, `--NAME-out <file>`, `--out <dir>` or `--checkpoint <dir>`.
 */
export class GuardedCommand extends Command {
  override createCommand(name?: string): Command {
    return new GuardedCommand(name);
  }

  override action(run: Parameters<Command['action']>[0]): this {
    return super.action((...args) =>
      withOutputs(
        this.paths(/-out <file>$/),
        () => run.apply(this, args),
        this.paths(/-(out|checkpoint) <dir>$/),
      ),
    );
  }

  private paths(form: RegExp): Record<string, string | undefined> {
    const options = this.options.filter(({ flags }) => form.test(flags));
    return Object.fromEntries(
      options.map((option) => [option.long, this.getOptionValue(option.attributeName())]),
    );
  }
}
