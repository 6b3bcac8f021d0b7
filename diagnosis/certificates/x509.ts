// The library fails to load without this polyfill, so import it from here only.
import 'reflect-metadata';

export * from '@peculiar/x509';
