import { OutputTag } from 'millrace';

export const LATE = new OutputTag('late');
export const LATE_RIGHT = new OutputTag('lateRight');
export const SIDE = new OutputTag('side');
