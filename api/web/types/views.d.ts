interface Session {
  status: Status;
  /** The token is an operator's, and this daemon leads. */
  isOperator: boolean;
  /** That, and the daemon does more than observe. */
  mayChange: boolean;
}

/** One of the page's views. While it is chosen, `load` and `show` run at every refresh. */
interface View {
  /** Runs whenever the address changes. */
  enter?(settings: URLSearchParams): void;
  load(): Promise<any>;
  show(loaded: any, session: Session): void;
}
