// Four ways to tell a function a setting, here the genre of the films to keep: its own parameters,
// the job's, a broadcast stream and a cached file. Only the file does not follow `-- --genre Comedy`.

import { readFile } from 'node:fs/promises';
import {
  type BroadcastContext,
  BroadcastProcessFunction,
  type Collector,
  Configuration,
  MapStateDescriptor,
  ParameterTool,
  type ReadOnlyContext,
  RichFilterFunction,
  RuntimeExecutionMode,
  StreamExecutionEnvironment,
} from 'millrace';

interface Film {
  title: string;
  genre: string;
}

abstract class GenreFilter extends RichFilterFunction<Film> {
  protected genre = '';

  filter(film: Film): boolean {
    return film.genre === this.genre;
  }
}

class ByOwnParameters extends GenreFilter {
  override open(parameters: Configuration): void {
    this.genre = parameters.getString('genre');
  }
}

class ByJobParameters extends GenreFilter {
  override open(): void {
    this.genre = this.getRuntimeContext().getGlobalJobParameters().getString('genre');
  }
}

class ByCachedFile extends GenreFilter {
  override async open(): Promise<void> {
    const path = this.getRuntimeContext().getDistributedCache().getFile('genre');
    this.genre = (await readFile(path, 'utf8')).trim();
  }
}

const WANTED = new MapStateDescriptor<string, boolean>('wanted');

class ByBroadcast extends BroadcastProcessFunction<Film, string, Film> {
  processBroadcastElement(genre: string, ctx: BroadcastContext): void {
    ctx.getBroadcastState(WANTED).put(genre, true);
  }

  processElement(film: Film, ctx: ReadOnlyContext, out: Collector<Film>): void {
    if (ctx.getBroadcastState(WANTED).contains(film.genre)) out.collect(film);
  }
}

const parameters = ParameterTool.fromArgs(['--genre', 'Drama', ...process.argv.slice(2)]);
const genre = parameters.getString('genre');

const env = StreamExecutionEnvironment.getExecutionEnvironment();
// A batch reads all of a broadcast stream first. In a stream, films could overtake the genre.
env.setRuntimeMode(RuntimeExecutionMode.BATCH);
env.getConfig().setGlobalJobParameters(parameters);
env.registerCachedFile(new URL('genre.txt', import.meta.url), 'genre');

const films = env.readFile<Film>('csv', new URL('films.csv', import.meta.url));
const routes = {
  'own parameters': films
    .filter(new ByOwnParameters())
    .withParameters(new Configuration().setString('genre', genre)),
  'job parameters': films.filter(new ByJobParameters()),
  broadcast: films.connect(env.fromElements(genre).broadcast(WANTED)).process(new ByBroadcast()),
  'cached file': films.filter(new ByCachedFile()),
};

for (const [route, kept] of Object.entries(routes)) {
  const titles = await kept.map(({ title }) => title).executeAndCollect();
  console.log(`${route}: ${titles.join(', ')}`);
}
