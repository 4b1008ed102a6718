// The API's replies, as /api/v1/openapi.json describes them, and what the modules pass each other.

type Value = number | string;
type Values = Record<string, Value>;
type Child = Node | string | number | false | null | undefined;

interface Variable {
  name: string;
  unit: string | null;
  log: boolean;
}
interface Output extends Variable {
  kind: "scalar" | "curve" | "field";
  along: string | null;
}
interface Input extends Variable {
  continuous: boolean;
  categorical: boolean;
  domain: string;
  stops: Value[];
  start: number;
  tied: boolean;
  levels: Value[];
}
interface Campaign {
  name: string;
  version: string;
  inputs: Input[];
  outputs: Output[];
  constraints: string[];
  model: string;
  criterion: string;
  subject: string | null;
  level: number | null;
  uncertain: boolean;
  objectives: number[];
  parameters: number[];
  settings: [string, string][];
}

interface Fit {
  finished: string;
  seconds: number;
  results: number;
  error: string | null;
}
interface Pool {
  name: string;
  paused: boolean;
  problem: string | null;
  members: { name: string; state: string; reason: string | null }[];
}
interface Findings {
  results: number;
  errors: { output: string; error: number }[];
  bound: { output: string; value: number; is_estimate: boolean; bracket: number[] | null } | null;
  contradiction: string | null;
  contour: { output: string; level: number; above: number; unsure: number } | null;
}
interface Outlier {
  run: number;
  output: string;
  value: number;
}
interface LeftOut {
  outliers: Outlier[];
  caveats: string[];
}
interface Level {
  level: Value | null;
  done: number;
  running: number;
  cost: number;
  usage: Status["usage"];
}
interface CostUnit {
  name: string;
  size: number;
}
interface Status extends LeftOut {
  as_of: string;
  phase: "running" | "paused" | "outage" | "draining" | "finished" | "interrupted";
  stop_reason: string | null;
  runs: { done: number; running: number; failed: number; waiting: number; cancelled: number };
  excluded: number;
  results_revision: number;
  budget: number | null;
  cost: { spent: number; committed: number; budget: number | null };
  cost_unit: CostUnit;
  outlook: { cost: number; core_hours: number } | null;
  target_error: number | null;
  tolerance: number | null;
  findings: Findings;
  best: { run: number; output: string; value: number; inputs: Values } | null;
  queued: number;
  workers: number;
  slots: number;
  set_aside: string[];
  elapsed_seconds: number;
  seconds_left: number | null;
  last_fit: Fit | null;
  fitting: boolean;
  models: { output: string; members: { name: string; weight: number }[] }[];
  last_failure: { run: number; error: string } | null;
  pools: Pool[];
  storage_error: string | null;
  usage: { core_hours: number; gpu_hours: number };
  levels: Level[];
  stall: string | null;
  probability: {
    output: string;
    level: number;
    is_above: boolean;
    estimate: Interval;
    doubt: number | null;
  } | null;
}
interface Span {
  run: number;
  worker: string;
  started: string;
  ended: string | null;
  ending: string | null;
}
interface LogEntry {
  at: string;
  by: string;
  kind: string;
  message: string;
}
interface Overview {
  status: Status;
  attempts: Span[];
  fits: Fit[];
  events: LogEntry[];
  causes: { error: string; attempts: number; run: number }[];
  accuracy: { output: string; forecasts: number; rmse: number; covered: number }[];
}

/** What stands for a curve or a field among a run's outputs. */
interface ArraySummary {
  kind: string;
  shape: number[];
  min: number;
  max: number;
}
interface Run {
  id: number;
  state: string;
  inputs: Values;
  outputs: Record<string, number | ArraySummary> | null;
  chosen_by: string;
  cost: number | null;
  worker: string | null;
  started: string | null;
  finished: string | null;
  error: string | null;
  mark: "excluded" | "included" | null;
  withdrawn: boolean;
}
interface RunPage {
  runs: Run[];
  total: number;
}
interface Attempt extends Omit<Span, "run"> {
  error: string | null;
  log: string | null;
}
interface RunDetail {
  run: Run;
  attempts: Attempt[];
}
interface Queued {
  inputs: Values;
  chosen_by: string;
  score: number | null;
}

interface Outcome {
  run: number;
  results: number;
  mean: number;
  q05: number;
  q95: number;
  observed: number;
}
interface Sensitivity {
  results: number;
  inputs: Effect[];
  positions: Positions | null;
}
interface Effect {
  first_order: number;
  total: number;
  values: Value[];
  means: number[];
  pointwise: number[];
}
interface Positions {
  axes: number[][];
  names: string[] | null;
  log: boolean;
  held: number[];
}
interface ArrayView {
  results: number;
  components: number;
  landmarks: number;
  inputs: Values;
  feasible: boolean;
  positions: Positions;
  mean: number[];
  q05: number[];
  q95: number[];
  nearest: { run: number; inputs: Values; values: number[] } | null;
}
interface Sweep {
  input: number;
  views: ArrayView[];
}
/** Null where a constraint is broken. */
type Masked = (number | null)[];
interface Slice {
  results: number;
  along: number[];
  axes: Value[][];
  mean: Masked;
  sd: Masked;
  q05: Masked;
  q95: Masked;
  criterion: Masked | null;
  cost: Masked | null;
  failure: number[] | null;
  cells: [number, number][][];
}

/** A value, and the two ends of its 90% interval. */
type Interval = [number, number, number];
interface OutputDistribution {
  results: number;
  statistics: [string, Interval][];
  edges: number[];
  bins: Interval[];
  level: number | null;
  caveats: string[];
}
interface Parameter {
  name: string;
  mean: number;
  sd: number;
  quantiles: number[];
  r_hat: number | null;
  ess: number;
  draws: number[];
}
interface Posterior {
  results: number;
  measurements: number;
  parameters: Parameter[];
  caveats: string[];
}
interface Design {
  run: number;
  standing: "best" | "feasible" | "infeasible";
  objectives: number[];
  inputs: Value[];
}
interface Front {
  designs: Design[];
  caveats: string[];
}

interface Validation {
  results: number;
  rmse: number;
  r_squared: number | null;
  coverage: number;
}
interface ReportData extends LeftOut {
  levels: Level[];
  campaign: Campaign;
  results: number;
  models: Status["models"];
  validations: (Validation | null)[];
  runs: RunPage;
  analysis: { sensitivities: (Sensitivity | null)[]; slices: Slice[][]; sweeps: Sweep[][] } | null;
  distributions: (OutputDistribution | null)[];
  posterior: Posterior | null;
  front: Front | null;
  /** These two are null in the report of a surface file. */
  overview: Overview | null;
  outcomes: Outcome[][] | null;
}

/** What a click can open. A report has none of it. */
interface Actions {
  openRun(id: number): void;
  addPoint(inputs?: Values): void;
  /** Posts to a route, and shows what came of it. */
  steer(route: string): void;
  undoImport(): void;
}

/** One tab of the dashboard. `update` is called with every new overview while it shows. */
interface View {
  element: HTMLElement;
  update(overview: Overview): void;
}

/** The little of plotly.js that is used. */
declare const Plotly: {
  react(element: HTMLElement, traces: object[], layout: object, config: object): Promise<Chart>;
};
interface Clicked {
  x: number;
  y: number;
  customdata?: number;
}
interface Chart extends HTMLElement {
  on(event: "plotly_click", listener: (click: { points: Clicked[] }) => void): void;
  removeAllListeners(event: string): void;
}
