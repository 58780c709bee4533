import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Each folder of src/ imports only from those before it. docs/development.md says what each is for. */
const LAYERS = 'core driver sql databases input options output session execute history runner gulp'.split(' ');

const importsOneWay = LAYERS.slice(0, -1).map((layer, index) => ({
  files: [`src/${layer}/**`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+((${LAYERS.slice(index + 1).join('|')})/|(run|index)\\.ts)`,
            message: `${layer}/ may import only from the folders above it in docs/development.md.`,
          },
        ],
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ['dist', 'build'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { 'no-control-regex': 'off', complexity: ['error', 15] } },
  importsOneWay,
  { files: ['**/*.ts'], extends: [typescript.configs.recommended] },
  {
    files: ['index.ts', 'src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
    },
  },
);
