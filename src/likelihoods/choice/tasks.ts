/** Choice tasks, whatever the layout of the file that they came from. */
import { levelKey, sortLevels } from '../../data/factor.js';
import { fingerprint } from '../../data/fingerprint.js';

/** An option is one alternative that is on offer in one task. */
export interface ChoiceTasks {
  subjects: string[];
  /** In sorted order. */
  alternatives: string[];
  /** [subjects + 1]: subject j owns the tasks from subjectStart[j] up to subjectStart[j + 1]. */
  subjectStart: Int32Array;
  /** [tasks + 1]: likewise for a task's options, which are in the order of `alternatives`. */
  taskStart: Int32Array;
  /** [tasks]: the option that was chosen. */
  choices: Int32Array;
  /** [options]: the option's position in `alternatives`. */
  optionAlternative: Int32Array;
  /** [options]: the row of the table that describes it. */
  optionRow: Int32Array;
}

export interface Task {
  subject: number;
  /** The alternative that was chosen. */
  chosen: number;
  /** In rising order of alternative. */
  options: { alternative: number; row: number }[];
}

export function gatherTasks(subjects: string[], alternatives: string[], list: Task[]): ChoiceTasks {
  const tasks = list.toSorted((a, b) => a.subject - b.subject);
  const options = tasks.flatMap((task) => task.options);
  const subjectStart = new Int32Array(subjects.length + 1);
  const taskStart = new Int32Array(tasks.length + 1);
  const choices = Int32Array.from(tasks, (task, t) => {
    subjectStart[task.subject + 1] = t + 1;
    taskStart[t + 1] = taskStart[t] + task.options.length;
    return taskStart[t] + task.options.findIndex(({ alternative }) => alternative === task.chosen);
  });
  return {
    subjects,
    alternatives,
    subjectStart,
    taskStart,
    choices,
    optionAlternative: Int32Array.from(options, ({ alternative }) => alternative),
    optionRow: Int32Array.from(options, ({ row }) => row),
  };
}

/** Of each task's subject, choice set and choice. */
export function taskFingerprint(tasks: ChoiceTasks): string {
  const { subjectStart, taskStart, choices, optionAlternative } = tasks;
  const names = tasks.alternatives.map(levelKey);
  // Sets are written in sorted order, so that the key `levels` does not change the fingerprint.
  const sorted = sortLevels(tasks.alternatives);
  const ranks = tasks.alternatives.map((name) => sorted.indexOf(name));
  const outcomes: string[] = [];
  tasks.subjects.forEach((subject, j) => {
    for (let task = subjectStart[j]; task < subjectStart[j + 1]; task++) {
      const offered = optionAlternative.subarray(taskStart[task], taskStart[task + 1]);
      const set = [...offered].sort((a, b) => ranks[a] - ranks[b]).map((k) => names[k]);
      outcomes.push(JSON.stringify([subject, set, names[optionAlternative[choices[task]]]]));
    }
  });
  return fingerprint(outcomes);
}
