// A PLC by node-opcua. It answers each line of JSON on standard input with one on standard output.
const readline = require("node:readline");
const opcua = require("node-opcua");

const [port, folder] = process.argv.slice(2);
const types = { Flow: "Float", Safe: "Float", Beat: "Int16", Valid: "Boolean" };
const answer = (value) => console.log(`ANSWER ${JSON.stringify(value)}`);
const store = (name) =>
  new opcua.OPCUACertificateManager({
    rootFolder: `${folder}/${name}`,
    automaticallyAcceptUnknownCertificate: true,
  });

async function main() {
  const server = new opcua.OPCUAServer({
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    port: Number(port),
    serverCertificateManager: store("server"),
    userCertificateManager: store("users"),
    securityPolicies: [opcua.SecurityPolicy.None, opcua.SecurityPolicy.Basic256Sha256],
    userManager: { isValidUser: (name, password) => name === "me" && password === "hunter2" },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const nodes = {};
  for (const [name, dataType] of Object.entries(types)) {
    nodes[name] = space.getOwnNamespace().addVariable({
      organizedBy: space.rootFolder.objects,
      nodeId: `s=${name}`,
      browseName: name,
      dataType,
      minimumSamplingInterval: 0,
    });
  }
  await server.start();
  answer(server.certificateFile);

  for await (const line of readline.createInterface({ input: process.stdin })) {
    const { name, value, at, status = "Good" } = JSON.parse(line);
    if (at) {
      const variant = { dataType: types[name], value };
      nodes[name].setValueFromSource(variant, opcua.StatusCodes[status], new Date(at));
    }
    answer(nodes[name].readValue().value.value);
  }
  process.exit();
}

main();
