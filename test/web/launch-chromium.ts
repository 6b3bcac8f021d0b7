import { chromium } from 'playwright-core';
import { findProgram, programFromEnv } from '../../dev/binaries.ts';

const FLAGS = ['--disable-gpu', '--disable-quic', '--disable-sync'];

export const findChromium = () =>
  programFromEnv('CHROMIUM_BIN') ??
  findProgram('chromium') ??
  findProgram('chromium-browser');

export const launchChromium = () =>
  chromium.launch({ executablePath: findChromium(), args: FLAGS });
