import { tasks } from './tasks/service.js';

export default [tasks];
