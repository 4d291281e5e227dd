export const HELP = `Runs a Millrace job on files, or serves it over HTTP.

Usage
  millrace run JOB.ts [FILE...] [options] [-- --NAME VALUE...]
  millrace serve JOB.ts [options] [-- --NAME VALUE...]
  millrace explain JOB.ts       Show the plan, the fields read and what runs in a kernel
  millrace inspect PATH [--job JOB.ts] [--json] [-p N] [--mode MODE] [--allow-non-restored-state]
                                Show what a savepoint file or a state folder holds, and whether
                                the job can restore it

Options
  -i, --input [NAME=]FILE       Bind an input. Repeat it to read several files in turn
  -o, --output [NAME=]FILE      Bind an output
      --input-format FORMAT     ndjson, json, csv, text or arrow
      --output-format FORMAT    ndjson, json, csv, tsv, text, table or arrow
      --on-error POLICY         fail (the default) or dead-letter
      --mode MODE               streaming, automatic, or batch, in which no record is late
  -p, --parallelism N           Subtasks for each step, unless the job says otherwise. They get a
                                thread each, as far as there are cores
      --threads N               Threads that share the scanning of files, and the subtasks
      --state DIR               Keep checkpoints here. Run again, the same command resumes
      --keep-open               Leave windows open in --state, for the files of a later run
      --checkpoint-interval D   Such as 250ms or 1m. The default is 1s
      --memory-budget SIZE      Such as 64MB. Keyed state beyond it stays in --state
      --savepoint FILE          Start from a savepoint
      --allow-non-restored-state
                                Drop stored state that the job or its files no longer fit
  -h, --help
  -v, --version

Options of serve, which also takes --on-error, -p, and from --state on all but --keep-open
      --host ADDRESS            The default is 127.0.0.1. Beyond loopback, set MILLRACE_TOKEN
      --port N                  The default is 8787, and 0 picks a free one
      --max-body SIZE           The default is 4MB
      --public-input NAME       Open a port to callers without the token
      --public-output NAME
      --public-origin ORIGIN    Only pages from these sites may use public ports
      --public-rate N           The public's sends a second, and its reads. The default is 200
      --public-max-body SIZE    The default is 64KB

JOB.ts has a default export made by defineJob(), and needs no build step. What follows --
becomes its global job parameters.

NAME may be left out when the job has only one input, or only one output. Left unbound, those are
standard input and standard output, which the FILE "-" also stands for. A file's extension gives
its format, and it may be gzipped. Arrow's are .arrow, .arrows and .feather. Standard output is a
table on a terminal, and NDJSON otherwise.

Examples
  millrace run spend.ts --input orders=orders.csv
  millrace run spend.ts logs/*.ndjson.gz --output spend.csv --output '$dead=rejected.ndjson'
  millrace run spend.ts monday.csv --output spend.csv --state state --keep-open
  cat orders.ndjson | millrace run spend.ts | head
`;
