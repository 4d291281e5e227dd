export const HELP = `Runs a Millrace job on files.

Usage
  millrace run JOB.ts [FILE...] [options] [-- --NAME VALUE...]
  millrace explain JOB.ts       Show the plan, the fields read and what runs in a kernel

Options
  -i, --input [NAME=]FILE       Bind an input. Repeat it to read several files in turn
  -o, --output [NAME=]FILE      Bind an output
      --input-format FORMAT     ndjson, json, csv or text
      --output-format FORMAT    ndjson, json, csv, tsv, text or table
      --on-error POLICY         fail (the default) or dead-letter
      --mode MODE               streaming, automatic, or batch, in which no record is late
  -p, --parallelism N           Subtasks for each step, unless the job says otherwise
  -h, --help
  -v, --version

JOB.ts has a default export made by defineJob(), and needs no build step. What follows --
becomes its global job parameters.

NAME may be left out when the job has only one input, or only one output. Left unbound, those are
standard input and standard output, which the FILE "-" also stands for. A file's extension gives
its format, and it may be gzipped. Standard output is a table on a terminal, and NDJSON otherwise.

Examples
  millrace run spend.ts --input orders=orders.csv
  millrace run spend.ts logs/*.ndjson.gz --output spend.csv --output '$dead=rejected.ndjson'
  cat orders.ndjson | millrace run spend.ts | head
`;
