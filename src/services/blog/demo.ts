import type { Service } from '../../index.js';
import type { BlogContext } from './context.js';
import { createPost } from './posts/posts.js';
import { createUser } from './users/users.js';

const LOGIN = { userName: 'admin', password: 'rowhouse-demo' };

/** Title, content and tags, oldest first. Each tenant's last one is a draft. */
const POSTS: Record<string, [string, string, string[]][]> = {
  acme: [
    ['Acme opens its doors', 'We make anvils, and now we write about them.', ['News']],
    ['Caring for your anvil', 'Keep it dry, and oil the face once a month.', ['Anvils', 'Guides']],
    ['Rocket skates are back', 'This time they have brakes.', ['News', 'Skates']],
    ['Notes on portable holes', 'Not ready to be told.', ['Research']],
  ],
  globex: [
    ['Hello from Globex', 'Energy, shipping and a little of everything else.', ['Company']],
    ['How our tidal plant works', 'The sea comes in, and the turbines turn.', ['Energy']],
    ['A harbour in every port', 'Twelve new routes open this spring.', ['Company', 'Shipping']],
    ['Plans for the volcano', 'For the board only.', ['Energy']],
  ],
};

const SIGN_IN = `mutation {
  login(userName: "${LOGIN.userName}", password: "${LOGIN.password}") { token }
}`;

const READ = `# Press the play button.
# Then pick the other tenant above.
query Read {
  me {
    userName
  }
  posts(first: 10) {
    nodes {
      title
      author {
        userName
      }
      tags {
        name
      }
    }
  }
}
`;

const PUBLISH = `# Writing needs a user: sign in above.
mutation Publish {
  createPost(
    input: {
      title: "Hello from the playground"
      content: "Each tenant has posts of its own."
      tags: ["News"]
      status: PUBLISHED
    }
  ) {
    id
    slug
    author {
      userName
    }
  }
}
`;

const LISTEN = `# Run this, and then press
# "Publish a post" above.
# Changing tabs ends the subscription.
subscription Listen {
  postPublished {
    id
    title
    publishedAt
  }
}
`;

export const demo: Service<BlogContext>['demo'] = {
  tenants: Object.keys(POSTS),
  note: `Sign in as ${LOGIN.userName}, with the password ${LOGIN.password}`,
  signIn: { user: LOGIN.userName, mutation: SIGN_IN },
  examples: [READ, PUBLISH, LISTEN],
  triggers: { postPublished: { label: 'Publish a post', mutation: PUBLISH } },
  async fill(context) {
    const { slug } = context.tenant;
    const admin = await createUser(context, {
      ...LOGIN,
      email: `admin@${slug}.example`,
      role: 'ADMIN',
    });
    const posts = POSTS[slug] ?? [];
    for (const post of posts) {
      const [title, content, tags] = post;
      const status = post === posts.at(-1) ? 'DRAFT' : 'PUBLISHED';
      await createPost(context, admin.id, { title, content, tags, status });
    }
  },
};
