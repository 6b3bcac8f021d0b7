#!/usr/bin/env bash
# Installs the package outside the checkout, as a user would, and runs its main
# job and its API. Without an argument, it packs the current build.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

source=${1:-$scratch/$(npm pack --silent --ignore-scripts "$root")}
echo "Installing $source"
npm init --yes >/dev/null
npm install --prefer-offline --no-audit --no-fund "$source" >/dev/null

node_modules/.bin/electoral-log dev --demo --once >demo.txt
for expected in 'LOGIN: voter_cert_subject_dn=' voter-not-registered \
  wrong-password chain-not-trusted 'expired on 1 January' 'Temporal UI: http'; do
  grep -qF "$expected" demo.txt || {
    echo "The demo did not print: $expected" >&2
    exit 1
  }
done

cat >use.mts <<'EOF'
import { equal } from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import {
  classifyCertificate, correlate, diagnose, parseBody, verifyFile,
} from 'electoral-log';

const sample = (name: string) => readFileSync(`.electoral-log/samples/${name}.pem`);
const certificate = sample('untrusted');
const event = { id: 'a', time: 0, type: 'LOGIN_ERROR', error: 'user_not_found' };
equal(parseBody('expired_code').error, 'expired_code');
equal(correlate([event])[0]?.verdict, 'voter-not-registered');
equal(classifyCertificate(certificate).issuerCn, 'AC Desconocida');
equal((await diagnose({ certificate, bundle: sample('bundle') })).trusted, false);
equal((await verifyFile('export.csv')).ok, true);
EOF
node -p "require('$root/test/fixtures/messages.json').export_csv['2026']" >export.csv
node "$root/node_modules/typescript-7/bin/tsc" use.mts --strict --module nodenext --target esnext \
  --types node --typeRoots "$root/node_modules/@types"
node use.mjs
node --input-type=commonjs --eval "require('node:assert').equal(require('electoral-log').parseBody('a').error, 'a')"
echo 'The installed package works'
