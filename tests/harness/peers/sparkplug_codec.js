// Eclipse Tahu's codec: a payload as a line of JSON becomes hexadecimal, and the reverse.
const readline = require("node:readline");
const codec = require("sparkplug-payload").get("spBv1.0");

readline.createInterface({ input: process.stdin }).on("line", (line) => {
  const asked = JSON.parse(line);
  const answer =
    typeof asked === "string"
      ? codec.decodePayload(Buffer.from(asked, "hex"))
      : Buffer.from(codec.encodePayload(asked)).toString("hex");
  console.log(`ANSWER ${JSON.stringify(answer)}`);
});
