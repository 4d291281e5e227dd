import type { Scene } from '../scene.ts';
import type { Run } from './analysis.ts';
import type { Palette } from './labels.ts';

/** All that the picture and its panels show. */
export interface View {
  /** While an event is being dragged, the run may still be of the scene before. */
  readonly scene: Scene;
  readonly run: Run;
  /** The index of the current frame. */
  readonly at: number;
  /** The index of an event. */
  readonly selected: number | undefined;
  readonly palette: Palette;
}
