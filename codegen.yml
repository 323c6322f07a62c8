# Typed documents from the committed schemas, for the tests and for the console.
config:
  useTypeImports: true
  documentVariableSuffix: ''
  scalars:
    Date: string
    DateTime: string
    JSON: unknown
generates:
  test/generated/blog.ts:
    schema: schema.graphql
    documents: test/support/*.graphql
    plugins:
      - typescript-operations
      - typed-document-node
  src/services/admin/console/generated/admin.ts:
    schema: src/services/admin/schema.graphql
    documents: src/services/admin/console/*.graphql
    plugins:
      - typescript-operations
      - typed-document-node
    config:
      documentVariableSuffix: Document
