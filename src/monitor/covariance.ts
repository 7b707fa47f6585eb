export * from '../solver/algebra/covariance.js';
