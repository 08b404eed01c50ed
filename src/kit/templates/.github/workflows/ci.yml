name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: 24
          cache: npm
      - run: npm ci
      - run: npm run lint
      - run: npm run typecheck
      - run: npm test
      - run: docker build --tag service .
      # This finds a file or a package that the image lacks. Add --env for each setting that has no default.
      - run: docker run --detach --name service --publish 127.0.0.1:8080:8080 service
      - run: curl --fail --retry 10 --retry-all-errors --retry-delay 1 http://127.0.0.1:8080/health
      - if: failure()
        run: docker logs service || true
