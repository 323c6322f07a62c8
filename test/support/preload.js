// On Node 24, Jest refuses to `require` an ES module that an `import` has yet to evaluate. Apollo
// Server requires this one, and Rowhouse imports it.
import 'lru-cache';
