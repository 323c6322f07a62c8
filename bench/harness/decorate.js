// JavaScript has no decorators of TypeScript's kind yet. These make the calls that its compiler emits.

/** A class with this name, and with a decorator on each of its properties. */
export function decoratedClass(name, decorator, properties) {
  const target = { [name]: class {} }[name];
  for (const [key, decorate] of Object.entries(properties)) decorate(target.prototype, key);
  decorator(target);
  return target;
}

/** Takes, for each method, its own decorators and then one for each parameter. */
export function decorateMethods(target, decorator, methods) {
  for (const [key, [own, ...parameters]] of Object.entries(methods)) {
    Reflect.defineMetadata('design:paramtypes', [], target.prototype, key);
    parameters.forEach((decorate, index) => decorate(target.prototype, key, index));
    const descriptor = Object.getOwnPropertyDescriptor(target.prototype, key);
    for (const decorate of [own].flat()) decorate(target.prototype, key, descriptor);
  }
  decorator(target);
  return target;
}
