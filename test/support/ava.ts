import ava from 'ava';

/** Files run side by side, but the tests of one file take turns: they share the log and the working directory. */
export const test = ava.serial;
