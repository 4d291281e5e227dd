// An agenda turned inside out: for each key, the windows that it is enrolled in.

import { KeyTable } from '../keys/key-table';
import { SLOT_BITS, bitOf } from '../keys/page';
import { List, allocateZeroed, release } from '../memory';
import { rankIn } from '../sort';
import { dueEntry, keyIdOf } from '../timers/due-heap';
import { Agenda } from '../windows/agenda';

@unmanaged
export class Enrolments {
  /** By key id, one more than the index of its latest link. */
  private latest: usize = 0;
  /** As in a heap, but with the link before in place of a key id. */
  private links: List<v128> = new List<v128>();

  gather(agenda: Agenda, keys: KeyTable, isAll: bool): void {
    const table = agenda.table;
    this.latest = allocateZeroed(<usize>keys.pages.limit << (SLOT_BITS + 2));
    for (let id = table.nextLive(0); id >= 0; id = table.nextLive(id + 1)) {
      for (let at = table.runOf(id), end = at + table.bytesOf(id); at < end; at += 8) {
        const keyId = load<i32>(at);
        if (!isAll && !(keys.read(keyId).changed & bitOf(keyId))) continue;
        const latest = this.latest + (<usize>keyId << 2);
        this.links.push(dueEntry(agenda.endOf(id), rankIn(load<u64>(at)), load<i32>(latest)));
        store<i32>(latest, this.links.length);
      }
    }
  }

  /** Writes a key's as f64 end, u32 order, u32 0, if there is somewhere to, and gives their size. */
  write(keyId: i32, to: usize): usize {
    let bytes: usize = 0;
    if (!this.latest) return 0;
    for (let link = load<i32>(this.latest + (<usize>keyId << 2)); link; bytes += 16) {
      const enrolment = this.links.at(link - 1);
      if (to) v128.store(to + bytes, i32x4.replace_lane(enrolment, 3, 0));
      link = keyIdOf(enrolment);
    }
    return bytes;
  }

  forget(): void {
    release(this.latest);
    this.latest = 0;
    this.links.free();
  }
}
