# Settings of openapi-generator. The package around the generated sources is in typescript/.
generatorName: typescript-fetch
additionalProperties:
  # Fields keep the names that they have in JSON, in the docs and in an error's pointer.
  modelPropertyNaming: original
  paramNaming: snake_case
  importFileExtension: .js
globalProperties:
  apiDocs: false
  modelDocs: false
# The generator derives a type's name from each parameter, used or not, and would warn that `Date` is taken.
modelNameMappings:
  date: DateColumn
