/** Choice tasks, whatever the layout of the file that they came from. */
import { levelKey, sortLevels } from '../../data/factor.js';
import { fingerprint } from '../../data/fingerprint.js';

/** An option is one alternative that is on offer in one task. */
export interface Offers {
  subjects: string[];
  /** In sorted order. */
  alternatives: string[];
  /** [subjects + 1]: subject j owns the tasks from subjectStart[j] up to subjectStart[j + 1]. */
  subjectStart: Int32Array;
  /** [tasks + 1]: likewise for a task's options, which are in the order of `alternatives`. */
  taskStart: Int32Array;
  /** [options]: the option's position in `alternatives`. */
  optionAlternative: Int32Array;
  /** [options]: the row of the table that describes it. */
  optionRow: Int32Array;
}

export interface ChoiceTasks extends Offers {
  /** [tasks]: the option that was chosen, or ranked first. */
  choices: Int32Array;
  /** [tasks]: the options that were picked after that one, each from those that were left. */
  later: number[][];
  /** True if a later pick is the worst of the rest, and not the best. */
  worst: boolean;
  /** True if each task is its own subject. */
  anonymous: boolean;
}

export interface Option {
  alternative: number;
  row: number;
}

export interface Task {
  subject: number;
  /** Only if a column numbers the tasks. */
  name?: string;
  /** In rising order of alternative. */
  options: Option[];
}

/** The tasks of a file, in rising order of subject. */
export interface Listing extends Pick<Offers, 'subjects' | 'alternatives'> {
  tasks: Task[];
}

export function gatherOffers({ subjects, alternatives, tasks }: Listing): Offers {
  const options = tasks.flatMap((task) => task.options);
  const subjectStart = new Int32Array(subjects.length + 1);
  const taskStart = new Int32Array(tasks.length + 1);
  tasks.forEach((task, t) => {
    subjectStart[task.subject + 1] = t + 1;
    taskStart[t + 1] = taskStart[t] + task.options.length;
  });
  return {
    subjects,
    alternatives,
    subjectStart,
    taskStart,
    optionAlternative: Int32Array.from(options, ({ alternative }) => alternative),
    optionRow: Int32Array.from(options, ({ row }) => row),
  };
}

export function optionsOf({ taskStart }: Offers, task: number): number[] {
  const options = [];
  for (let option = taskStart[task]; option < taskStart[task + 1]; option++) options.push(option);
  return options;
}

/** One pick of a task. A plain choice has one, and a ranking has one for each place. */
export interface Stage {
  chosen: number;
  rivals: number[];
  /** Multiplies utility: −1 where the worst is picked. */
  sign: number;
}

/** A later pick from a single option says nothing, and is left out. */
export function stagesOf(tasks: ChoiceTasks, task: number): Stage[] {
  let rivals = optionsOf(tasks, task);
  return [tasks.choices[task], ...tasks.later[task]].flatMap((chosen, i) => {
    rivals = rivals.filter((option) => option !== chosen);
    return i && !rivals.length ? [] : { chosen, rivals, sign: i && tasks.worst ? -1 : 1 };
  });
}

/** The log likelihood if every option is as likely as any other. */
export function equalSharesLogLikelihood(tasks: ChoiceTasks): number {
  let sum = 0;
  for (const task of tasks.choices.keys()) {
    for (const { rivals } of stagesOf(tasks, task)) sum -= Math.log(rivals.length + 1);
  }
  return sum;
}

/** Of each task's subject, choice set and picks. */
export function taskFingerprint(tasks: ChoiceTasks): string {
  const { subjectStart, taskStart, optionAlternative } = tasks;
  const names = tasks.alternatives.map(levelKey);
  // Sets are written in sorted order, so that the key `levels` does not change the fingerprint.
  const sorted = sortLevels(tasks.alternatives);
  const ranks = tasks.alternatives.map((name) => sorted.indexOf(name));
  const outcomes: string[] = [];
  tasks.subjects.forEach((subject, j) => {
    for (let task = subjectStart[j]; task < subjectStart[j + 1]; task++) {
      const offered = optionAlternative.subarray(taskStart[task], taskStart[task + 1]);
      const set = [...offered].sort((a, b) => ranks[a] - ranks[b]).map((k) => names[k]);
      const picks = stagesOf(tasks, task).map(({ chosen, sign }) => {
        const name = names[optionAlternative[chosen]];
        return sign > 0 ? name : { worst: name };
      });
      outcomes.push(JSON.stringify([tasks.anonymous ? '' : subject, set, ...picks]));
    }
  });
  return fingerprint(outcomes);
}
