import { answerRequests } from '../threads.js';
import { openShare } from './session-share.js';

answerRequests(openShare);
