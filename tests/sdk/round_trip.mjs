// Calls the generated TypeScript client as its arguments say, and prints what its models made of each call.

import { pathToFileURL } from "node:url";

const [entry, basePath, calls] = process.argv.slice(2);
const sdk = await import(pathToFileURL(entry));
const results = [];
for (const { api, method, request, example, answer, options } of JSON.parse(calls)) {
  const body = sdk[`${request}FromJSON`](example);
  const client = new sdk[api](new sdk.Configuration({ basePath }));
  const response = await client[`${method}Raw`]({ body, ...options });
  const text = await response.raw.clone().text();
  const read = answer ? sdk[`${answer}ToJSON`](await response.value()) : null;
  results.push({ sent: sdk[`${request}ToJSON`](body), text, read });
}
console.log(JSON.stringify(results));
