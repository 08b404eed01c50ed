name: CI

on: [push, pull_request]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    strategy:
      matrix:
        node: [20, 22, 24, 26]
    steps:
      - uses: actions/checkout@v7
      - uses: actions/setup-node@v7
        with:
          node-version: ${{ matrix.node }}
          cache: npm
      - run: npm ci
      - run: npm run lint
      - run: npm run typecheck
      - run: npm test
      - run: npm run test:files -- test/integration/slow-*.test.ts

  integration:
    runs-on: ubuntu-24.04
    container: node:24-trixie
    steps:
      - uses: actions/checkout@v7
      # The container runs as root, and git refuses to work in a folder that belongs to another user.
      - run: chown -R root:root .
      - run: .ci/install-packages
      - run: npm ci
      - run: npm run test:integration

  image:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v7
      - run: docker build .
      - uses: actions/setup-node@v7
        with:
          node-version: 24
      - run: npm ci && npm run new -- ../starter && docker build -t starter ../starter
      - run: docker run --detach --publish 127.0.0.1:8080:8080 starter
      - run: curl --fail --retry 10 --retry-all-errors http://127.0.0.1:8080/hello/Ada
