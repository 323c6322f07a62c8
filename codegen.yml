# Typed documents for the tests, from the committed schema. A front end would do the same.
schema: schema.graphql
documents: test/support/*.graphql
generates:
  test/generated/blog.ts:
    plugins:
      - typescript-operations
      - typed-document-node
    config:
      useTypeImports: true
      documentVariableSuffix: ''
      scalars:
        DateTime: string
        JSON: unknown
