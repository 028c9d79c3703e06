export interface Progress {
  /** What is being done, in a few words. */
  stage: string;
  /** Units of work, where they are known. The total may grow. */
  done?: number;
  total?: number;
  /** Such as the estimate so far. */
  detail?: string;
}

/** How a long job keeps its caller informed, and how the caller ends it. */
export interface Observer {
  onProgress?(progress: Progress): void;
  /** What should be seen at once and is no part of the result, such as a damaged checkpoint. */
  onNotice?(message: string): void;
  /** Saves the checkpoint, if there is one, and rejects with the signal's reason. */
  signal?: AbortSignal;
}
