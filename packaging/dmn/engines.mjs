// node engines.mjs CASES.json CHROMIUM: open each file in dmn-js, and decide its rows with feelin. Prints JSON.
import { readFileSync } from "node:fs";
import { DmnModdle } from "dmn-moddle";
import { evaluate, unaryTest } from "feelin";
import { chromium } from "playwright-core";

const [cases, browserPath] = [JSON.parse(readFileSync(process.argv[2], "utf8")), process.argv[3]];
const DIST = "node_modules/dmn-js/dist";

// The standard passes a result on by its decision's variable, and Camunda 7 by its output's name.
function decide(definitions, row, byOutput) {
  const known = { ...row };
  for (const { variable, decisionLogic: table } of definitions.drgElement.filter((part) => part.decisionLogic)) {
    const given = table.input.map((input) => evaluate(input.inputExpression.text, known).value);
    const hits = table.rule.filter((rule) =>
      rule.inputEntry.every((entry, at) => unaryTest(entry.text, { "?": given[at] }).value === true),
    );
    if (hits.length > 1 && table.hitPolicy !== "FIRST") throw new Error(`Rules of ${variable.name} overlap.`);
    known[byOutput ? table.output[0].name : variable.name] = hits.length ? evaluate(hits[0].outputEntry[0].text).value : null;
  }
  return known;
}

async function open(browser, xml, picture) {
  const page = await browser.newPage();
  await page.setContent('<div id="canvas" style="height: 700px"></div>');
  for (const name of ["diagram-js", "dmn-js-shared", "dmn-js-drd", "dmn-js-decision-table"]) {
    await page.addStyleTag({ path: `${DIST}/assets/${name}.css` });
  }
  await page.addScriptTag({ path: `${DIST}/dmn-modeler.production.min.js` });
  const warnings = await page.evaluate(async (text) => {
    window.modeler = new DmnJS({ container: "#canvas" });
    return (await modeler.importXML(text)).warnings.map((warning) => warning.message);
  }, xml);
  await page.screenshot({ path: picture });
  const opened = await page.evaluate(async (warnings) => {
    const tables = modeler.getViews().filter((view) => view.type === "decisionTable");
    for (const view of tables) warnings.push(...(await modeler.open(view)).warnings.map(String));
    return { tables: tables.length, warnings };
  }, warnings);
  await page.close();
  return opened;
}

const browser = await chromium.launch({ executablePath: browserPath, args: ["--disable-background-networking"] });
const results = [];
for (const { file, rows, engine } of cases) {
  const xml = readFileSync(file, "utf8");
  const { rootElement } = await new DmnModdle().fromXML(xml);
  const decided = rows.map((row) => decide(rootElement, row, engine === "camunda7"));
  results.push({ ...(await open(browser, xml, `${file}.png`)), decided });
}
await browser.close();
console.log(JSON.stringify(results));
