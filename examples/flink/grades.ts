// Rolling aggregates give a row for each record. `max` changes one field of a key's first record,
// `maxBy` keeps the whole best record, and `reduce` and keyed state do what you tell them to.

import {
  type Collector,
  defineJob,
  RichFlatMapFunction,
  type ValueState,
  ValueStateDescriptor,
} from 'millrace';

class Grade {
  readonly cid: number;
  readonly name: string;
  readonly subject: string;
  readonly grade: number;

  constructor(cid: number, name: string, subject: string, grade: number) {
    this.cid = cid;
    this.name = name;
    this.subject = subject;
    this.grade = grade;
  }

  static parse(line: string): Grade {
    const [cid, name, subject, grade] = line.split(',');
    return new Grade(Number(cid), name, subject, Number(grade));
  }

  plus({ subject, grade }: Grade): Grade {
    return new Grade(this.cid, this.name, `${this.subject},${subject}`, this.grade + grade);
  }

  toString(): string {
    return `${this.name} ${this.subject} ${this.grade}`;
  }
}

class FirstOfKey extends RichFlatMapFunction<Grade, Grade> {
  #seen!: ValueState<boolean>;

  override open(): void {
    this.#seen = this.getRuntimeContext().getState(new ValueStateDescriptor('seen'));
  }

  flatMap(grade: Grade, out: Collector<Grade>): void {
    if (!this.#seen.value()) out.collect(grade);
    this.#seen.update(true);
  }
}

export default defineJob((env) => {
  const grades = env
    .readTextFile(new URL('grades.txt', import.meta.url))
    .map(Grade.parse)
    .keyBy('cid');

  grades.max('grade').print('max');
  grades.maxBy('grade').print('maxBy');
  grades.reduce((total, grade) => total.plus(grade)).print('reduce');
  grades.flatMap(new FirstOfKey()).print('first');
});
