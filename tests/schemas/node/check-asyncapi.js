// Prints the errors and warnings that the official parser finds in the document on standard input.
const { Parser } = require("@asyncapi/parser");

const WARNING = 1;

new Parser().validate(require("node:fs").readFileSync(0, "utf8")).then((found) => {
  const faults = found.filter((each) => each.severity <= WARNING);
  console.log(JSON.stringify(faults.map((each) => `${each.path.join(".")}: ${each.message}`)));
});
