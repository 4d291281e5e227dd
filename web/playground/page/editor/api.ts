// What completion knows of the package. The site's build reads it from the package's declarations.

export interface Member {
  readonly name: string;
  /** Its parameters' names in brackets, if it is called. */
  readonly parameters?: string;
  /** The name of the type that it has or returns, or `this`. */
  readonly gives?: string;
  readonly isStatic?: boolean;
  readonly doc?: string;
}

export interface ApiType {
  readonly parents: readonly string[];
  readonly members: readonly Member[];
}

export interface Export extends Member {
  readonly isType?: boolean;
  /** Absent for `millrace` itself. */
  readonly module?: string;
}

export interface Api {
  readonly exports: readonly Export[];
  readonly types: Readonly<Record<string, ApiType>>;
}
