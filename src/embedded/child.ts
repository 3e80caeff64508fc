// The process that hosts the server. ClickHouse installs signal handlers and owns stdin, so it cannot share the user's.

/** Source of the host process, run with `node -e` so that it needs no file of its own in any bundle. */
export const HOST_SCRIPT: string = `
// The channel closes when the parent ends, however it ends.
const die = () => process.kill(process.pid, 'SIGKILL');
process.on('disconnect', die);
if (!process.connected) die();

const { ffiPath, libraryPath, argv } = JSON.parse(process.argv[1]);
const { open, load, DataType } = require(ffiPath);
open({ library: 'chdb', path: libraryPath });
load({
  library: 'chdb',
  funcName: 'chdb_query_cmdline',
  retType: DataType.External,
  paramsType: [DataType.I32, DataType.StringArray],
  paramsValue: [argv.length, argv],
  runInNewThread: true,
}).then((result) => {
  console.error(load({
    library: 'chdb',
    funcName: 'chdb_result_error',
    retType: DataType.String,
    paramsType: [DataType.External],
    paramsValue: [result],
  }));
}).finally(die);
`;
