// Charging stations built on ocpp-rpc, which shares nothing with the library that the gateway uses. It checks
// every message against the schemas. Commands come as JSON lines on stdin, and all that happens goes to stdout.
import { createInterface } from "node:readline";
import { createRequire } from "node:module";

const { RPCClient } = createRequire(import.meta.url)("ocpp-rpc");
const stations = new Map();
const say = (event) => console.log(JSON.stringify({ at: Date.now() / 1000, ...event }));

async function connect({ station, endpoint, protocol, password, refuses }) {
  const options = { endpoint, identity: station, protocols: [protocol], password };
  const client = new RPCClient({ ...options, strictMode: true, backoff: { initialDelay: 100, maxDelay: 300 } });
  client.handle("SetChargingProfile", ({ params }) => {
    say({ station, profile: params, refused: Boolean(refuses) });
    return { status: refuses ? "Rejected" : "Accepted" };
  });
  client.handle("TriggerMessage", () => ({ status: "NotImplemented" }));
  client.on("strictValidationFailure", ({ error }) => say({ station, invalid: error.message }));
  client.on("open", () => say({ station, opened: true }));
  stations.set(station, client);
  await client.connect();
}

const COMMANDS = {
  connect,
  call: ({ station, action, params }) => stations.get(station).call(action, params),
  close: ({ station }) => stations.get(station).close({ force: true }),
};

for await (const line of createInterface({ input: process.stdin })) {
  const command = JSON.parse(line);
  try {
    say({ answers: command.number, result: (await COMMANDS[command.do](command)) ?? null });
  } catch (error) {
    say({ answers: command.number, error: `${error.code ?? ""} ${error.message}` });
  }
}
process.exit(0);
