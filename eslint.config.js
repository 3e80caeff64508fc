import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import typescript from 'typescript-eslint';
import { noCircle } from './scripts/eslint-no-circle.js';

/** Each folder may import only from those before it. */
const LAYERS = [
  ...['errors', 'runtime', 'wire', 'columns', 'text', 'sql', 'protocol', 'results'],
  ...['config', 'sessions', 'execution', 'insert', 'delivery', 'client', 'formats'],
];
const SUBPATHS = ['dbapi', 'etl', 'arrow', 'embedded', 'cache', 'compat', 'kysely', 'cli'];

function forbid(folder, others) {
  const pattern = { regex: `^(\\.\\./)+(${others.join('|')})/`, message: 'See the layers in docs/architecture.md.' };
  return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] } };
}

export default defineConfig(
  { ignores: ['dist/', 'api/', 'assembly/', 'coverage/'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', ignoreRestSiblings: true }] } },
  {
    files: ['**/*.cjs'],
    languageOptions: { sourceType: 'commonjs' },
    rules: { '@typescript-eslint/no-require-imports': 'off', 'no-undef': 'off' },
  },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { layers: { rules: { 'no-circle': noCircle } } },
    rules: {
      'layers/no-circle': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/await-thenable': 'error',
      '@typescript-eslint/consistent-type-imports': ['error', { disallowTypeAnnotations: false }],
      eqeqeq: 'error',
      // Quoting and escaping are about control characters.
      'no-control-regex': 'off',
    },
  },
  {
    files: ['src/**/*.ts'],
    ignores: ['src/columns/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector:
            ':matches(MemberExpression[property.name=/^(family|syntax)$/], ObjectPattern > Property[key.name=/^(family|syntax)$/])',
          message: "Only columns/ looks at a type's name. Switch on its kind.",
        },
      ],
    },
  },
  LAYERS.map((layer, index) => forbid(layer, [...LAYERS.slice(index + 1), ...SUBPATHS])),
  SUBPATHS.map((subpath) => {
    const allowed = [subpath, ...({ cache: ['etl'], cli: ['etl', 'embedded'] }[subpath] ?? [])];
    return forbid(subpath, ['protocol', ...SUBPATHS.filter((other) => !allowed.includes(other))]);
  }),
);
